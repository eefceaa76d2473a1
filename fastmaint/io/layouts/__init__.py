"""From a table to what its rows mean: lives, a log, histories or a worksheet."""
