"""Users' tables in; result tables and workbooks out."""
