"""From a list of assets to a plan for each."""
