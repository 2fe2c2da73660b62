format: jb-book
root: book/intro.ipynb
parts:
  - caption: Order flow
    numbered: 1
    chapters:
      - file: notebooks/01-primer.ipynb
      - file: notebooks/02-events.ipynb
      - file: notebooks/03-memory.ipynb
  - caption: One kind of event
    numbered: 1
    chapters:
      - file: notebooks/04-tim1.ipynb
      - file: notebooks/05-stocks.ipynb
      - file: notebooks/06-signature.ipynb
  - caption: Two kinds of event
    numbered: 1
    chapters:
      - file: notebooks/07-two-events.ipynb
      - file: notebooks/08-tim2.ipynb
      - file: notebooks/09-hdim2.ipynb
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: notebooks/10-exact.ipynb
      - file: notebooks/11-uncertainty.ipynb
      - file: notebooks/12-scorecard.ipynb
  - caption: The models at work
    numbered: 1
    chapters:
      - file: notebooks/13-tick-size.ipynb
      - file: notebooks/14-execution.ipynb
      - file: notebooks/15-your-data.ipynb
  - caption: A flow that reacts
    numbered: 1
    chapters:
      - file: notebooks/16-flow.ipynb
      - file: notebooks/17-feedback.ipynb
  - caption: The limits
    numbered: 1
    chapters:
      - file: notebooks/18-aggregate.ipynb
  - caption: Manual
    chapters:
      - file: book/recipes.md
      - file: book/commands.md
      - file: book/formats.md
      - file: book/api.md
      - file: book/api-models.md
      - file: book/api-plots.md
      - file: book/models.md
      - file: book/speed.md
      - file: book/publishing.md
      - file: book/students.md
      - file: book/instructors.md
  - caption: Appendices
    chapters:
      - file: notebooks/atlas.ipynb
      - file: book/notation.md
      - file: book/glossary.md
      - file: book/data.md
      - file: notebooks/errata.ipynb
      - file: book/references.md
      - file: book/colophon.md
