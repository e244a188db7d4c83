from hypnodb.settings.section import Section


class AuditSettings(Section):
    """[audit]"""
