# Jupyter Book's settings. `impactlib build` runs the notebooks, then renders a staged copy.
title: Order flow and price impact
author: the impactlib authors
copyright: ""

execute:
  execute_notebooks: "off" # papermill runs them

repository:
  url: "" # https://HOST/OWNER/NAME: adds links to Binder, Colab and the source

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath, linkify, smartquotes]

latex:
  use_jupyterbook_latex: false # Chromium prints the PDF

html:
  favicon: book/_static/icon.svg
  extra_footer: Made with impactlib and Jupyter Book. MIT licence.

sphinx:
  recursive_update: true
  config:
    # This replaces Jupyter Book's own list, whose Thebe raises a script error on every page.
    extensions:
      - jupyter_book
      - myst_nb
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_external_toc
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - impactlib.publish.extension
    project: Order flow and price impact
    language: en
    smartquotes: false # MyST curls quotes instead: it spares escaped ones, and --options
    myst_heading_anchors: 3
    myst_linkify_fuzzy_links: false # a symbol such as BRK.BA is not an address
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_use_rtype: false
    napoleon_use_ivar: true
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [book.js, download.js]
    html_copy_source: false # the staged notebooks are not the ones to download
    html_show_copyright: false
    html_show_search_summary: false # search.js writes the excerpts
    html_context:
      default_mode: auto # light or dark, as the reader's system is
    html_use_index: false
    html_domain_indices: false
    html_theme_options:
      navbar_persistent: [] # or the menu is dead on phones, and search shows twice
      use_download_button: false
      use_fullscreen_button: false
      footer_content_items: [extra-footer.html]
