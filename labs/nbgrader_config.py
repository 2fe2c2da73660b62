"""nbgrader's settings for the labs. It reads this file from the folder in which it is run."""

from copy import deepcopy

from nbgrader.api import Gradebook
from nbgrader.preprocessors import ClearHiddenTests, NbGraderPreprocessor


class RestoreHiddenTests(NbGraderPreprocessor):
    """Put the hidden tests back into each check that is still as it was handed out.

    nbgrader would restore them next, but with the warning that it gives when a student has edited
    a check. After this, that warning means what it says.
    """

    def preprocess(self, notebook, resources):
        where = resources["nbgrader"]
        with Gradebook(where["db_url"]) as gradebook:
            key = gradebook.find_notebook(where["notebook"], where["assignment"])
            checks = {cell.name: cell.source for cell in key.source_cells if cell.locked}
        for index, cell in enumerate(notebook.cells):
            name = cell.metadata.get("nbgrader", {}).get("grade_id")
            if name not in checks:
                continue
            handed_out = deepcopy(cell)
            handed_out.source = checks[name]
            clear = ClearHiddenTests(parent=self, enforce_metadata=False)
            clear.preprocess_cell(handed_out, resources, index)
            if cell.source == handed_out.source:
                cell.source = checks[name]
        return notebook, resources


c = get_config()  # noqa: F821 (nbgrader provides it)
c.Autograde.sanitize_preprocessors.prepend([RestoreHiddenTests])
