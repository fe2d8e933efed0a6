"""How a capacity study is shown: its tables, its figures and its report."""
