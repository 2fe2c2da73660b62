"""Every decision about what a column, a row or a file means.

A role is given by the user or by a title (`columns`), or else by a table's first values
(`inferring`). With what `names` and the other `files` say, it is then fixed in a `Feed`. What only
a whole day can show is left to `survey`. A decision that comes too late raises `Reread`.
"""
