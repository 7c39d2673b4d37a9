from django.urls import path

from fieldwork.phone import views

app_name = "phone"
urlpatterns = [
    path("", views.page, name="page"),
    path("worker.js", views.worker, name="worker"),
    path("day/", views.day, name="day"),
    path("routes/<int:pk>/", views.route, name="route"),
    path("slips/<int:pk>/", views.slip, name="slip"),
    path("entries/", views.entries, name="entries"),
]
