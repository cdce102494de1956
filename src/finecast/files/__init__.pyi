from ._series import read_series as read_series
from ._sheet import ReadError as ReadError
from ._table import read_table as read_table
from ._write import write_table as write_table
from ._write import write_workbook as write_workbook
