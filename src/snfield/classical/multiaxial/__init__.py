"""Critical planes, and the Modified Wöhler Curve Method as published."""
