"""Every decision about what a column, a row or a file means.

Most are made from a file's `names` and its first rows (`columns`, `files`), and fixed in a `Feed`.
What only a whole day can show is left to `survey`, which alone may have a job read again.
"""
