"""Files as MPXJ reads and schedules them. Run it with their paths: it prints JSON.

It is a program of its own, since Java cannot be taken out of a process again.
"""

import json
import sys


def rescheduled(path):
    """The number of links, and each task's early finish, in the file's largest project."""
    from org.mpxj import Duration, TimeUnit
    from org.mpxj.cpm import MicrosoftScheduler, PrimaveraScheduler
    from org.mpxj.reader import UniversalProjectReader

    plan = max(UniversalProjectReader().readAll(path), key=lambda plan: plan.getTasks().size())
    properties, is_xer = plan.getProjectProperties(), path.endswith(".xer")
    zero = Duration.getInstance(0, TimeUnit.HOURS)
    if is_xer:
        PrimaveraScheduler().schedule(
            plan, properties.getPlannedStart() or properties.getStartDate()
        )
    else:
        # The scheduler needs the zeros that MPXJ's own writer leaves out.
        for task in plan.getTasks():
            task.setActualDuration(task.getActualDuration() or zero)
            task.setRemainingDuration(task.getRemainingDuration() or zero)
        for assignment in plan.getResourceAssignments():
            assignment.setWork(assignment.getWork() or zero)
            assignment.setActualWork(assignment.getActualWork() or zero)
            assignment.setRemainingWork(assignment.getRemainingWork() or zero)
        MicrosoftScheduler().schedule(plan, properties.getStartDate())
    tasks = [task for task in plan.getTasks() if not task.getSummary()]
    return {
        "links": sum(task.getPredecessors().size() for task in plan.getTasks()),
        "finishes": {
            str(task.getActivityID() if is_xer else task.getID()): str(task.getEarlyFinish())
            for task in tasks
        },
    }


def main(paths):
    import jpype
    import mpxj  # noqa: F401 (It puts its classes on Java's path.)

    jpype.startJVM("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")
    print(json.dumps([rescheduled(path) for path in paths]))


if __name__ == "__main__":
    main(sys.argv[1:])
