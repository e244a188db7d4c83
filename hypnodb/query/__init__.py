"""Reading a warehouse: connections, users' SQL and its results, the dictionary, and a night for MNE."""
