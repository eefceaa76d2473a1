"""The live page of `fastmaint explore`: a local server, and what it answers."""
