"""The input tables, as one day sees them: every period is spelled out and every column is there.

In a user's file each row also names its `day`. Where `any_time` is true, `day` and `period` may be blank or absent.
Every named model in this folder is one; there is no list to keep.
"""

from schemas.table import describe_package

INPUT_TABLES = describe_package(__name__)
