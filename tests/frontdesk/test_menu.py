from django.contrib.auth.models import Permission
from django.utils import translation


def test_the_list_of_all_pages_follows_the_user_their_permissions_and_the_language(client, staff):
    def names(user, language="en"):
        client.force_login(user)
        with translation.override(language):  # which also puts the language back for later tests
            apps = client.get("/admin/", headers={"Accept-Language": language}).context["available_apps"]
            return [str(model["name"]) for app in apps for model in app["models"]]

    first, second = staff("first"), staff("second")
    assert names(first) == []

    first.user_permissions.add(Permission.objects.get(codename="view_customer"))

    assert (names(first), names(second)) == (["Customers"], [])
    assert names(first, "ja") not in ([], ["Customers"])
