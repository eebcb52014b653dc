"""Speed, memory and accuracy, beside a textbook PEPit model."""
