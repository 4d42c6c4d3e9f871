"""The modelling language: its syntax trees, and the checked model that is made of them."""
