"""Tables as people type them, in text files and workbooks: tasks, risks, progress and history."""
