"""The numbers that a user asks for: their values, their error bars, and refinement for them."""
