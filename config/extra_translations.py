"""Texts that pages show but `makemessages` would not find. Listing them here puts them in the catalogue."""

from django.utils.translation import gettext_noop

# The admin theme has no Japanese of its own.
THEME = (
    gettext_noop("Add row"),
    gettext_noop("All applications"),
    gettext_noop("Apply Filters"),
    gettext_noop("Cancel"),
    gettext_noop("Choose file to upload"),
    gettext_noop("Click to cancel"),
    gettext_noop("Dark"),
    gettext_noop("Date"),
    gettext_noop("False"),
    gettext_noop("Go back"),
    gettext_noop("Light"),
    gettext_noop("No results found"),
    gettext_noop("Reset filters"),
    gettext_noop("Return to site"),
    gettext_noop("Select action"),
    gettext_noop("Select action to run"),
    gettext_noop("Select all rows"),
    gettext_noop("Select record"),
    gettext_noop("Select value"),
    gettext_noop("This item will be deleted."),
    gettext_noop("This page yielded into no results. Create a new item or reset your filters."),
    gettext_noop("Toggle password visibility"),
    gettext_noop("True"),
    gettext_noop("Type to search"),
    gettext_noop("Welcome"),
    gettext_noop("Welcome back to"),
    gettext_noop("You have been successfully logged out from the administration"),
    gettext_noop(
        "Raw passwords are not stored, so there is no way to see this user’s password, but you can change the "
        'password using <a href="{}" class="text-primary-600 dark:text-primary-500">this form</a>.'
    ),
)

# Django stores these names in English.
PERMISSIONS = (
    gettext_noop("Can activate a contract that fails a condition"),
    gettext_noop("Can approve and reject concessions"),
    gettext_noop("Can be the second person for an approver's concession"),
    gettext_noop("Can approve, reject and release charges"),
    gettext_noop("Can correct the particulars of invoices"),
    gettext_noop("Can finish the visits assigned to them"),
    gettext_noop("Can lower or waive a charge"),
    gettext_noop("Can publish tariff version"),
    gettext_noop("Can read the meters of their own routes"),
    gettext_noop("Can refund, write off and reverse"),
    gettext_noop("Can revoke API tokens"),
    gettext_noop("Can set the fees for paper and slips"),
    gettext_noop("Can start a trial and go live"),
    gettext_noop("Can see customers' bank accounts in full"),
)

# What migrations write in the audit trail.
UPGRADES = (gettext_noop("Moved the contract year past a move-in's short period"),)
