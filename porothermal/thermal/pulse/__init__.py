"""The pulse transient (Boháč, Dieška, Vretenár and Greif), and its planner."""
