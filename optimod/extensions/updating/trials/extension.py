from optimod.study.extension import StudyExtension


class TrialsExtension(StudyExtension):
    pass
