"""A planner's model: a workbook of estimates and settings that outlives the monthly update."""
