"""/docs: Swagger UI, served from an installed package so that it works offline."""

from importlib.resources import files

from fastapi import APIRouter
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse, HTMLResponse

from tardiq_service.problems import Problem

router = APIRouter(include_in_schema=False)

_SCRIPT, _STYLE, _ICON = "swagger-ui-bundle.js", "swagger-ui.css", "favicon-32x32.png"


@router.get("/docs")
async def show_docs() -> HTMLResponse:
    return get_swagger_ui_html(
        openapi_url="openapi.json",
        title="Tardiq API",
        swagger_js_url=f"docs/{_SCRIPT}",
        swagger_css_url=f"docs/{_STYLE}",
        swagger_favicon_url=f"docs/{_ICON}",
        # The validator is a service on the internet.
        swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},
    )


@router.get("/docs/{asset}")
def send_asset(asset: str) -> FileResponse:
    if asset not in (_SCRIPT, _STYLE, _ICON):
        raise Problem(404, "not_found", "The docs have no such file.")
    return FileResponse(str(files("fastapi_swagger.resources") / asset))
