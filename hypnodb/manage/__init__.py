"""What a data manager does with a built warehouse: correct, accept, freeze, compare, export and erase."""
