from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db.models import Model

from office.errors import Refused


def validate(record: Model) -> None:
    """`full_clean`, for actions that have no form to show the errors beside."""
    try:
        record.full_clean()
    except ValidationError as error:
        labels = {field.name: f"{field.verbose_name}: " for field in record._meta.fields} | {NON_FIELD_ERRORS: ""}
        raise Refused(
            " ".join(labels[name] + text for name, texts in error.message_dict.items() for text in texts)
        ) from error
