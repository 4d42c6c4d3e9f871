"""Root finders for one block of stacked equations."""
