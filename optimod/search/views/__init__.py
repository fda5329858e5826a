"""What the plots of a design show, as plain numbers that can be saved."""
