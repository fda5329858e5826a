"""What optimod answers, as plain typed records."""
