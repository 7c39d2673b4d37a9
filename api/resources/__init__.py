"""One module for each group of routes: its serializers, and views that call the business functions."""
