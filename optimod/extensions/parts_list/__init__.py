"""What to order and how to set it: the rows chosen from catalogues, and absorbers' tuning."""
