"""The tables that the stages produce. Each is a DataFrame in the library and a view in the store.

Every named model in this folder is one; there is no list to keep.
"""

from schemas.table import describe_package

RESULT_TABLES = describe_package(__name__)
