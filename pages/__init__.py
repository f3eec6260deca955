"""The dashboard. Streamlit only; the logic is in `engine`."""
