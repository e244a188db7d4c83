"""The one reader of tables: a file to cells, cells to typed columns, whatever the table is about."""
