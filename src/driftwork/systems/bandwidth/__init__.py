"""Flows that share the links of their routes by weighted proportional fairness."""
