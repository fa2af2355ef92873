"""Write a result as a report, for people who will never run Python."""
