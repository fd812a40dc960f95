"""Figures and the HTML page. Both are drawn from tables alone, so stored results give the same page."""
