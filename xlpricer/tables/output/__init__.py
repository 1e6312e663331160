"""Result tables as text, JSON, CSV files and workbooks."""
