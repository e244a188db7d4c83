"""The Streamlit app. `main.py` is the frame, and each file in `views/` is a page."""
