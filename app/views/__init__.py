"""The pages. Streamlit runs each as a script; a folder named pages/ it would list by itself."""
