"""Write sleep reports, printable HTML reports and methods text."""
