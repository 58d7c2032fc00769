"""Follow a script through its resets and steps, and describe what GENESIS would compute."""
