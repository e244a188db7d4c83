from hypnodb.settings.section import Section


class DiarySettings(Section):
    """[diaries]"""


class QuestionnaireSettings(Section):
    """[questionnaires]"""
