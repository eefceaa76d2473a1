"""From records to laws, and from their uncertainty to that of a decision."""
