from django.urls import path

from signin import views

app_name = "signin"
urlpatterns = [
    path("code/", views.give_code, name="code"),
    path("enrol/", views.enrol, name="enrol"),
    path("recovery/", views.renew_recovery_codes, name="recovery"),
]
