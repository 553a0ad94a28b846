"""A pandapipes net as plain data, which both its JSON files and its live nets go through."""
