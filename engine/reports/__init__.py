"""Sleep reports, printable HTML reports and methods text."""
