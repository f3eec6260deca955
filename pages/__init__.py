"""Draw the dashboard. This package holds only Streamlit code, and the logic is in `engine`."""
