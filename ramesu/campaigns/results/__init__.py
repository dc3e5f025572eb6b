"""What each kind of campaign returns, made from its plan and its arrays."""
