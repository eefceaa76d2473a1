"""One cell: a number, a unit or a date, as people write them."""
